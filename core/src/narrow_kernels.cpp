// The kernels with lanes of 16 and 32 bits.
#include "kernels.hpp"

namespace sortd::inline v1 {

SORTD_DEPTH_TWO(LabelRule<std::int16_t>, LabelLosses);
SORTD_DEPTH_TWO(LabelRule<std::int32_t>, LabelLosses);

} // namespace sortd::inline v1
