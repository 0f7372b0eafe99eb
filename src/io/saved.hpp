// The file format of each kind of saved object.
#pragma once

#include <string_view>

#include "fiedler/load.hpp"
#include "fiedler/predictor.hpp"
#include "io/output.hpp"

namespace fiedler::io {

class ArchiveReader;
class ArchiveWriter;

/// The sink must seek.
void write_regression(const Regression& model, Sink& sink);
void write_transform(const FourierTransform& transform, Sink& sink);
void write_denoiser(const Denoiser& model, Sink& sink);
void write_predictor(const Predictor& model, Sink& sink);

inline constexpr std::string_view predictor_kind = "predictor";
inline constexpr std::string_view regression_kind = "regression";
inline constexpr std::string_view denoiser_kind = "denoiser";
inline constexpr std::string_view transform_kind = "fourier-transform";

Regression read_regression(const ArchiveReader& archive, const Ranks& ranks);
FourierTransform read_transform(const ArchiveReader& archive);
Denoiser read_denoiser(const ArchiveReader& archive);
Predictor read_predictor(const ArchiveReader& archive);

void add_table_columns(const TableColumns& columns, ArchiveWriter& archive);
TableColumns read_table_columns(const ArchiveReader& archive);

/// Whether a saved file is for `load_predictor`, and not for `load`. Errors are as for those.
bool holds_predictor(const std::filesystem::path& path);

/// Any of the kinds in `Saved`, which released programs may list in full.
Saved read_saved(const ArchiveReader& archive, const Ranks& ranks = {});

/// Such as "a Fourier transform".
std::string_view describe(const Saved& saved);

}  // namespace fiedler::io
