// The kernels with lanes of 64 bits. Both rules sum their points with the same code.
#include "kernels.hpp"

namespace sortd::inline v1 {

SORTD_DEPTH_TWO(LabelRule<std::int64_t>, LabelLosses);
SORTD_DEPTH_TWO(StatisticsRule<ImportedStatisticsForm>, ImportedStatisticsForm);

} // namespace sortd::inline v1
