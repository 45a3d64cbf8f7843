#include <sortd/bindings/plugin.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

namespace {

/// Half the deviance of a leaf whose hazard is a multiple of that of all rows.
class Deviance {
public:
  /// The weight of the events, the weighted hazards, and the events' weighted -log(hazard).
  using Statistics = std::array<std::int64_t, 3>;

  /// `statistics` has a line for each row, in fixed point: each column is in its own `steps`.
  /// The loss is `ticks` times the deviance, and is off by at most `slack`.
  Deviance(std::vector<std::int64_t> statistics, const std::vector<double>& steps, double ticks,
           sortd::Loss slack)
      : statistics_(std::move(statistics)), ticks_(ticks), slack_(slack) {
    if (statistics_.size() % steps_.size() != 0 || steps.size() != steps_.size()) {
      throw std::invalid_argument("there must be three statistics for each row");
    }
    std::ranges::copy(steps, steps_.begin());
    Statistics all{};
    for (std::size_t place = 0; place < statistics_.size(); ++place) {
      all[place % all.size()] += statistics_[place];
    }
    unit_ = std::max<sortd::Loss>(leaf(all).loss, 1);
  }

  [[nodiscard]] std::size_t rows() const { return statistics_.size() / steps_.size(); }
  [[nodiscard]] sortd::Loss unit() const { return unit_; }

  [[nodiscard]] Statistics statistics(sortd::Row row) const {
    const std::int64_t* own = &statistics_[row * steps_.size()];
    return {own[0], own[1], own[2]};
  }

  [[nodiscard]] sortd::Leaf leaf(const Statistics& sums) const {
    if (sums[0] == 0) {
      return {};
    }
    const double events = static_cast<double>(sums[0]) * steps_[0];
    const double ratio = events / (static_cast<double>(sums[1]) * steps_[1]);
    const double loss = (static_cast<double>(sums[2]) * steps_[2]) - (events * std::log(ratio));
    return {.loss = sortd::nearest_loss(loss * ticks_), .label = ratio};
  }

  /// Merging rows never lowers their deviance, but rounding may.
  [[nodiscard]] sortd::Loss lower_bound(const Statistics& sums) const {
    return std::max<sortd::Loss>(leaf(sums).loss - (2 * slack_), 0);
  }

  /// The third statistic adds the same to every tree, so the estimates leave it out.
  [[nodiscard]] static std::size_t estimated_statistics() { return 2; }

  void estimate(sortd::FloatSums sums, std::span<float> losses) const {
    const float* events = sums[0];
    const float* hazards = sums[1];
    const auto ticks = static_cast<float>(ticks_ * steps_[0]);
    for (std::size_t i = 0; i < losses.size(); ++i) {
      // The tiny term changes no sum of events but 0, where the logarithm does not matter.
      losses[i] = ticks * events[i] * sortd::quick_log(hazards[i] / (events[i] + 0x1p-30F));
    }
  }

  /// A ratio of two sums is below 2^63, so its logarithm is below 44.
  [[nodiscard]] double estimate_error(std::span<const float> sums) const {
    const double for_each_event = sortd::quick_log_error + (72 * sortd::FloatSums::error);
    return (ticks_ * steps_[0] * sums[0] * for_each_event) + (4 * static_cast<double>(slack_));
  }

private:
  std::vector<std::int64_t> statistics_;
  std::array<double, 3> steps_{};
  double ticks_;
  sortd::Loss slack_;
  sortd::Loss unit_ = 1;
};

} // namespace

SORTD_MODULE(_native, module) {
  sortd::bind<Deviance, std::vector<std::int64_t>, std::vector<double>, double, sortd::Loss>(
      module, "Deviance");
}
