// The file format of each kind of saved object.
#pragma once

#include <string_view>

#include "fiedler/load.hpp"
#include "io/output.hpp"

namespace fiedler::io {

class ArchiveReader;

/// The sink must seek.
void write_regression(const Regression& model, Sink& sink);
void write_transform(const FourierTransform& transform, Sink& sink);
void write_denoiser(const Denoiser& model, Sink& sink);

inline constexpr std::string_view regression_kind = "regression";
inline constexpr std::string_view denoiser_kind = "denoiser";
inline constexpr std::string_view transform_kind = "fourier-transform";

Regression read_regression(const ArchiveReader& archive, const Ranks& ranks);
FourierTransform read_transform(const ArchiveReader& archive);
Denoiser read_denoiser(const ArchiveReader& archive);

/// Any of the kinds.
Saved read_saved(const ArchiveReader& archive, const Ranks& ranks = {});

/// Such as "a Fourier transform".
std::string_view describe(const Saved& saved);

}  // namespace fiedler::io
