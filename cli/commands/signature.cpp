// fiedler signature: the heat or the wave signature of each vertex of a shape.
#include "fiedler/signature.hpp"

#include "job.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

class Signatures : public Command {
 public:
  Usage usage() override {
    const auto set_scales = [this](const std::string& text) {
      std::vector<double> scales;
      parse_value(text, scales);
      signature_.scales = Vector::Map(scales.data(), std::ssize(scales));
    };
    EigsOptions& solver = options_.method.solver;
    return {"signature", "Describe each vertex of a shape by its heat or wave signature",
            "  fiedler signature bunny.ply -o features.npy --plot signature.png\n"
            "  fiedler signature bunny.ply --kind wave --show 20 -o wave.ply",
            options_.shape_only_flags(
                {{"--kind", "NAME", "heat (default) or wave", into(kind_, parse_signature_kind)},
                 {"-k", "N", "The eigenpairs (default: 99 after those of the value 0)",
                  into(signature_.k)},
                 {"--count", "N", "The scales, which span what those resolve (default: 100)",
                  into(signature_.count)},
                 {"--scales", "LIST",
                  "In their place: times, or the eigenvalues at the waves' centres", set_scales},
                 {"--tol", "TOL", "Of the eigenpairs (default: 1e-8)", into(solver.tol)},
                 seed_flag(solver.seed)},
                "Write the signatures (.csv, .npy, .ply), or them with their scales (.npz)",
                "one scale on the shape", {})};
  }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::ply});
    signature_.solver = job.solver();
    const Signature found = signature(job.mesh(), kind_, signature_);
    job.record_run(found.converged, name(found.method), found.warnings);
    job.report().set("signature", name(kind_));
    job.report().set("scales", found.scales);
    job.report().set("values", found.eigenvalues);
    const bool is_heat = kind_ == SignatureKind::heat;
    const Index shown = job.shown_column(found.values, found.scales.size() / 4);
    job.paint_shape(is_heat ? "Heat signature" : "Wave signature",
                    fmt::format("at {} = {:.3g}", is_heat ? "time" : "λ", found.scales[shown]),
                    found.values, shown);
    const io::Array array("signature", found.values);
    return job.finish(
        {.arrays = {array, {"scales", found.scales}, {"values", found.eigenvalues}}, .plot = {}},
        options_.output.paths.empty() ? std::optional(array) : std::nullopt);
  }

 private:
  JobOptions options_;
  SignatureKind kind_ = SignatureKind::heat;
  SignatureOptions signature_;
};

}  // namespace

std::unique_ptr<Command> signature_command() { return std::make_unique<Signatures>(); }

}  // namespace fiedler::cli
