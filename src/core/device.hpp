// The graphics card that `set_device` chose, behind the seam of core/card.hpp.
#pragma once

#include <string_view>

#include "core/card.hpp"
#include "fiedler/types.hpp"

namespace fiedler {

/// Null while the device is "cpu". A card lasts until the program ends.
const cuda::Card* chosen_card();

/// For the method "cuda", which is refused while the device is "cpu".
const cuda::Card& needed_card();

inline cuda::Input card_input(const ConstBlock& block) {
  return {block.data(), block.rows(), block.cols(), block.outerStride()};
}
inline cuda::Output card_output(Block block) {
  return {block.data(), block.rows(), block.cols(), block.outerStride()};
}

}  // namespace fiedler
