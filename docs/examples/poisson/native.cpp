#include <sortd/bindings/plugin.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace {

/// Half the Poisson deviance for each event. `events` and `exposures` each add up to 1.
class Poisson {
public:
  using Statistics = std::array<std::int64_t, 3>;

  Poisson(std::vector<double> events, std::vector<double> exposures, double rate)
      : events_(std::move(events)), exposures_(std::move(exposures)), rate_(rate) {}

  [[nodiscard]] std::size_t rows() const { return events_.size(); }
  [[nodiscard]] static sortd::Loss unit() { return sortd::Loss{1} << 40; }

  // Sums must be whole numbers, so each term is in fixed point.
  [[nodiscard]] Statistics statistics(sortd::Row row) const {
    const double events = events_[row];
    const double exposure = exposures_[row];
    return {std::llround(events * one), std::llround(std::ceil(exposure * one)),
            std::llround(log_ratio(events, exposure) * one)};
  }

  [[nodiscard]] sortd::Leaf leaf(const Statistics& sums) const {
    const double events = static_cast<double>(sums[0]) / one;
    const double exposure = static_cast<double>(sums[1]) / one;
    const double loss = (static_cast<double>(sums[2]) / one) - log_ratio(events, exposure);
    return {.loss = sortd::nearest_loss(loss * static_cast<double>(unit())),
            .label = rate_ * events / exposure};
  }

  // These three are optional. They make deep searches several times as fast.
  [[nodiscard]] static std::size_t estimated_statistics() { return 2; }

  static void estimate(sortd::FloatSums sums, std::span<float> losses) {
    const auto ticks = static_cast<float>(static_cast<double>(unit()) / one);
    const float* events = sums[0];
    const float* exposures = sums[1];
    for (std::size_t i = 0; i < losses.size(); ++i) {
      losses[i] =
          ticks * events[i] * (sortd::quick_log(exposures[i]) - sortd::quick_log(events[i]));
    }
  }

  [[nodiscard]] static double estimate_error(std::span<const float> sums) {
    return (2e-4 * static_cast<double>(unit()) * sums[0] / one) + 4;
  }

private:
  static constexpr double one = 0x1p52;
  static double log_ratio(double a, double b) { return a > 0 ? a * std::log(a / b) : 0; }

  std::vector<double> events_;
  std::vector<double> exposures_;
  double rate_;
};

} // namespace

SORTD_MODULE(_native, module) {
  sortd::bind<Poisson, std::vector<double>, std::vector<double>, double>(module, "Poisson");
}
