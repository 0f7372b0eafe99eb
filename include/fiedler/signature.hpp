// Descriptors of each vertex that bending a shape does not change. Each is a sum over the
// eigenpairs (lambda, phi) of a weight times phi(vertex)^2.
//
//   const fiedler::Matrix features = fiedler::signature(mesh, fiedler::SignatureKind::wave).values;
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/eigs.hpp"
#include "fiedler/mesh.hpp"

namespace fiedler {

enum class SignatureKind {
  heat,  ///< the weight exp(-time lambda) (Sun, Ovsjanikov and Guibas, 2009)
  wave,  ///< a Gaussian in log(lambda) about an energy (Aubry, Schlickewei and Cremers, 2011)
};

std::string_view name(SignatureKind kind);
SignatureKind parse_signature_kind(std::string_view text);

struct SignatureOptions {
  std::optional<Index> k{};  ///< the eigenpairs; by default 99 after those of the value 0
  Index count = 100;         ///< of the scales, which then span what the eigenpairs resolve

  /// In place of those: the times, or the eigenvalues at which the waves are centred.
  std::optional<Vector> scales{};

  EigsOptions solver{};
};

struct Signature {
  Matrix values;  ///< a row for each vertex, and a column for each scale
  Vector scales;
  Vector eigenvalues;
  bool converged = false;  ///< this and the rest are as in Eigenpairs
  EigsMethod method = EigsMethod::automatic;
  std::vector<std::string> warnings;
};

Signature signature(const Mesh& mesh, SignatureKind kind = SignatureKind::heat,
                    const SignatureOptions& options = {});

}  // namespace fiedler
