// The base of a class that is used through its virtual functions.
#pragma once

namespace sortd::inline v1 {

/// It is neither copied nor moved.
class Interface {
public:
  Interface() = default;
  Interface(const Interface&) = delete;
  Interface& operator=(const Interface&) = delete;
  virtual ~Interface() = default;
};

} // namespace sortd::inline v1
