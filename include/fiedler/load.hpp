// Opening what the library has saved.
//
//   const auto model = std::get<fiedler::Regression>(fiedler::load("model.npz"));
#pragma once

#include <filesystem>
#include <variant>

#include "fiedler/denoise.hpp"
#include "fiedler/gft.hpp"
#include "fiedler/regress.hpp"

namespace fiedler {

/// One alternative for each kind of saved file.
using Saved = std::variant<Regression, FourierTransform, Denoiser>;

/// A file that is cut short, damaged, inconsistent or from a newer format gives an InputError.
Saved load(const std::filesystem::path& path);

/// The same on several ranks, of which each keeps an even share of a regression's points.
Saved load(const std::filesystem::path& path, const Ranks& ranks);

}  // namespace fiedler
