// Objectives that only show how arguments and exceptions pass between a plugin and sortd.
#include <sortd/bindings/plugin.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace {

/// The leaf of row `i` has the `i`th number that the constructor was given as its label.
class Echo {
public:
  Echo(const std::vector<std::int64_t>& wholes, const std::vector<float>& reals, std::uint8_t small,
       double real, bool flag, const std::string& text)
      : numbers_(wholes.begin(), wholes.end()) {
    numbers_.insert(numbers_.end(), reals.begin(), reals.end());
    numbers_.insert(numbers_.end(), {static_cast<double>(small), real, flag ? 1.0 : 0.0,
                                     static_cast<double>(text.size())});
  }

  [[nodiscard]] std::size_t rows() const { return numbers_.size(); }
  [[nodiscard]] static sortd::Loss unit() { return 1; }
  [[nodiscard]] sortd::Leaf leaf(std::span<const sortd::Row> rows) const {
    return {.label = numbers_[rows.front()]};
  }

private:
  std::vector<double> numbers_;
};

/// Throws on any leaf of fewer than `least` rows.
class Thrower {
public:
  using Statistics = std::array<std::int64_t, 1>;

  Thrower(std::size_t rows, std::int64_t least, std::string kind)
      : rows_(rows), least_(least), kind_(std::move(kind)) {
    if (rows == 0) {
      throw std::invalid_argument("there are no rows");
    }
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] static sortd::Loss unit() { return 1000; }
  [[nodiscard]] static Statistics statistics(sortd::Row /*row*/) { return {1}; }

  [[nodiscard]] sortd::Leaf leaf(const Statistics& sums) const {
    if (sums[0] >= least_) {
      return {.loss = sums[0] * sums[0]};
    }
    if (kind_ == "value") {
      throw std::domain_error("too few rows");
    }
    if (kind_ == "index") {
      throw std::out_of_range("too few rows");
    }
    if (kind_ == "memory") {
      throw std::bad_alloc();
    }
    throw std::runtime_error("too few rows");
  }

private:
  std::size_t rows_;
  std::int64_t least_;
  std::string kind_;
};

} // namespace

SORTD_MODULE(probes, module) {
  sortd::bind<Echo, std::vector<std::int64_t>, std::vector<float>, std::uint8_t, double, bool,
              std::string>(module, "Echo");
  sortd::bind<Thrower, std::size_t, std::int64_t, std::string>(module, "Thrower");
}
