#include "core/ranks/placement.hpp"

#include <numeric>

#include "core/huge_pages.hpp"
#include "core/ranks/across.hpp"

namespace fiedler {
namespace {

template <class Dense>
Dense returned(const Route& route, Dense held) {
  const Indices& rows = route.rows();
  Dense given(std::ssize(rows), held.cols());
  prefer_huge_pages(given.data(), given.size());
  std::vector<typename Dense::Scalar> packed(rows.size());
  for (Index j = 0; j < held.cols(); ++j) {
    route.backward(held.data() + j * held.rows(), packed.data(), sizeof(packed[0]));
    auto* column = given.data() + j * given.rows();
    for (Index i = 0; i < given.rows(); ++i) column[rows[i]] = packed[i];
  }
  return given;
}

}  // namespace

Placement::Placement(const Ranks& ranks, const Indices& owners)
    : route_(std::make_shared<Route>(ranks, owners)),
      first_number_(across::starts(ranks, std::ssize(owners))[ranks.rank()]) {}

Indices Placement::numbers() const {
  if (!moves()) return {};
  Indices given(route_->rows().size());
  std::iota(given.begin(), given.end(), static_cast<std::int32_t>(first_number_));
  return route_->send(given);
}

Matrix Placement::to_held(const View& given) const {
  return moves() ? route_->send(given) : Matrix(given);
}

Matrix Placement::to_given(Matrix held) const {
  return moves() ? returned(*route_, std::move(held)) : std::move(held);
}

Labels Placement::labels_to_held(const Labels& given) const {
  if (!moves()) return given;
  const std::vector<Index> held = route_->send(std::vector(given.begin(), given.end()));
  return Labels::Map(held.data(), std::ssize(held));
}

Labels Placement::labels_to_given(Labels held) const {
  return moves() ? returned(*route_, std::move(held)) : std::move(held);
}

void Placement::multiply(
    const ConstBlock& x, Block y,
    const std::function<void(const ConstBlock&, const Block&)>& product) const {
  if (!moves()) return product(x, y);
  const Matrix input = to_held(x);
  Matrix output = allocate(input.rows(), input.cols());
  product(input, output);
  y = to_given(std::move(output));
}

}  // namespace fiedler
