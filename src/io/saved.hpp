// The file format of each kind of saved object.
#pragma once

#include <string_view>

#include "fiedler/gft.hpp"
#include "fiedler/regress.hpp"
#include "io/output.hpp"

namespace fiedler::io {

class ArchiveReader;

/// The sink must seek.
void write_regression(const Regression& model, Sink& sink);
void write_transform(const FourierTransform& transform, Sink& sink);

inline constexpr std::string_view transform_kind = "fourier-transform";

FourierTransform read_transform(const ArchiveReader& archive);

}  // namespace fiedler::io
