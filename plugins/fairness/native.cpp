#include <sortd/bindings/plugin.hpp>

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace {

using Integers = std::vector<std::int64_t>;

/// Each row has its own price for being classified wrongly.
class PricedError {
public:
  PricedError(Integers classes, Integers prices, std::size_t labels, sortd::Loss unit)
      : classes_(std::move(classes)), prices_(std::move(prices)), labels_(labels), unit_(unit) {}

  [[nodiscard]] std::size_t rows() const { return classes_.size(); }
  [[nodiscard]] sortd::Loss unit() const { return unit_; }
  [[nodiscard]] std::size_t labels() const { return labels_; }

  [[nodiscard]] sortd::Loss loss(sortd::Row row, std::size_t label) const {
    return std::cmp_equal(classes_[row], label) ? 0 : prices_[row];
  }

private:
  Integers classes_;
  Integers prices_;
  std::size_t labels_;
  sortd::Loss unit_;
};

} // namespace

SORTD_MODULE(_native, module) {
  sortd::bind<PricedError, Integers, Integers, std::size_t, sortd::Loss>(module, "PricedError");
}
