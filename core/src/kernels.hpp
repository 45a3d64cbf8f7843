// The depth-two routines of sortd's own engine. They are compiled in kernels.cpp alone.
#pragma once

#include <cstdint>
#include <memory>

#include "sortd/binary/scoring/prepare.hpp"
#include "sortd/protocol/imported.hpp"

#define SORTD_DEPTH_TWO(Rule, Source)                                                              \
  template std::unique_ptr<Scoring> depth_two_scoring<Rule>(const Source&, const Points&,          \
                                                            const TreeSpace&, Kernel, Monitor&)

namespace sortd::inline v1 {

extern SORTD_DEPTH_TWO(LabelRule<std::int16_t>, LabelLosses);
extern SORTD_DEPTH_TWO(LabelRule<std::int32_t>, LabelLosses);
extern SORTD_DEPTH_TWO(LabelRule<std::int64_t>, LabelLosses);
extern SORTD_DEPTH_TWO(StatisticsRule<ImportedStatisticsForm>, ImportedStatisticsForm);
/// The rough search uses these too.
extern template void PairSums<std::int32_t>::move_to(Kernel, Bits, const PairSums*, Pacer&);

} // namespace sortd::inline v1
