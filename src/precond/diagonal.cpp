#include "precond/diagonal.hpp"

#include "core/panel_rows.hpp"

namespace fiedler {

void DiagonalInverse::update(const Panel& x, const Update& terms, Panel& y) const {
  if (!terms.is_plain()) {
    auto product = pool_.borrow(size(), x.width());
    update(x, {}, product);
    return combine(product, x, terms, y);
  }
  for_each_panel_chunk(x, [&](const auto& part) { part(y) = part(inverses_) * part(x); });
}

void DiagonalInverse::multiply(ConstBlock x, Block y) const {
  for_each_block_chunk(x, [&](const auto& part) { part(y) = part(inverses_) * part(x); });
}

}  // namespace fiedler
