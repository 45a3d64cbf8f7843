// The depth-two routines, with their kernels.
#include "kernels.hpp"

namespace sortd::inline v1 {

SORTD_DEPTH_TWO(LabelRule<std::int16_t>, LabelLosses);
SORTD_DEPTH_TWO(LabelRule<std::int32_t>, LabelLosses);
SORTD_DEPTH_TWO(LabelRule<std::int64_t>, LabelLosses);
SORTD_DEPTH_TWO(StatisticsRule<ImportedStatisticsForm>, ImportedStatisticsForm);
template void PairSums<std::int32_t>::move_to(Kernel, Bits, const PairSums*, Pacer&);

} // namespace sortd::inline v1
