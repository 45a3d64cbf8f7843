#include <sortd/bindings/plugin.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

namespace {

/// Pinball loss, as a share of that of the lone leaf.
class Pinball {
public:
  Pinball(std::vector<double> y, std::vector<double> weights, double quantile)
      : y_(std::move(y)), weights_(std::move(weights)), quantile_(quantile) {
    std::vector<sortd::Row> all(y_.size());
    std::iota(all.begin(), all.end(), 0);
    lone_loss_ = fit(all).first;
  }

  [[nodiscard]] std::size_t rows() const { return y_.size(); }
  // Many small divisors let losses that tie on paper tie on the grid.
  [[nodiscard]] static sortd::Loss unit() { return sortd::Loss{720720} * 10'000'000; }

  [[nodiscard]] sortd::Leaf leaf(std::span<const sortd::Row> rows) const {
    const auto [loss, label] = fit({rows.begin(), rows.end()});
    const double share = lone_loss_ > 0 ? loss / lone_loss_ : 0;
    return {.loss = sortd::nearest_loss(share * static_cast<double>(unit())), .label = label};
  }

private:
  /// The loss at the lowest weighted quantile, and that quantile.
  [[nodiscard]] std::pair<double, double> fit(std::vector<sortd::Row> rows) const {
    // A full order, so that the sums below do not depend on how the rows came.
    std::ranges::sort(rows, {}, [&](sortd::Row row) { return std::pair(y_[row], weights_[row]); });
    const auto weight = [&](sortd::Row row) { return weights_[row]; };
    const double total = std::transform_reduce(rows.begin(), rows.end(), 0.0, std::plus{}, weight);
    auto at = rows.begin();
    for (double below = weight(*at);
         below < quantile_ * total * (1 - 1e-15) && at + 1 != rows.end();) {
      below += weight(*++at);
    }
    double loss = 0;
    for (const sortd::Row row : rows) {
      const double error = y_[row] - y_[*at];
      loss += weight(row) * std::max(quantile_ * error, (quantile_ - 1) * error);
    }
    return {loss, y_[*at]};
  }

  std::vector<double> y_;
  std::vector<double> weights_;
  double quantile_;
  double lone_loss_ = 0;
};

} // namespace

SORTD_MODULE(_native, module) {
  sortd::bind<Pinball, std::vector<double>, std::vector<double>, double>(module, "Pinball");
}
