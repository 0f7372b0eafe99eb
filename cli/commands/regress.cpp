// fiedler regress fit, and fiedler regress predict: kernel ridge regression through a saved model.
#include "fiedler/regress.hpp"

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "fiedler/load.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"
#include "job.hpp"
#include "regression_tables.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

std::string axis_name(const Column& column, std::string_view unnamed) {
  return column.name.empty() ? std::string(unnamed) : column.name;
}

plot::Heading heading(std::string title, Index own_rows, const Regression& model) {
  return {std::move(title),
          fmt::format("{} · {} kernel, σ = {:.4g} · ridge {:.4g}{}",
                      io::counted(across::sum(world(), own_rows), "point"), name(model.kernel),
                      model.sigma, model.ridge, model.converged ? "" : " · not converged")};
}

Report model_report(Index own_rows, const Regression& model, double seconds) {
  Report report;
  report.set("n", across::sum(world(), own_rows));
  report.set("dimensions", model.points.cols());
  report.set("columns", model.columns.names);
  report.set("responses", model.coefficients.cols());
  report.set("kernel", name(model.kernel));
  report.set("sigma", model.sigma);
  report.set("ridge", model.ridge);
  report.set("intercept", model.intercept);
  report.set("tol", model.tol);
  report.set("solver", name(model.solver));
  report.set("rank", model.rank);
  report.set("iterations", model.iterations);
  report.set("residual", model.residual);
  report.set("converged", model.converged);
  report_effort(seconds, report);
  return report;
}

// A model that missed its tolerance fails each command that makes or uses it.
Status finish(const Regression& model, Report report, const Outputs& outputs,
              std::vector<std::string> warnings, bool json) {
  for (const std::string& warning : model.warnings) {
    tell("warning", warning);
    warnings.push_back(warning);
  }
  report.set("outputs", outputs.paths());
  report.set("warnings", warnings);
  if (json) print(report.text());
  return model.converged ? Status::done : Status::failed;
}

class Fit : public Command {
 public:
  Usage usage() override {
    return {
        "regress fit",
        "Fit a kernel ridge regression, and save the model",
        "  fiedler regress fit houses.csv --values price --ridge 0.01 --intercept -o model.npz\n"
        "  fiedler regress fit points.npy --values-file values.npy --sigma 2 -o model.npz",
        {data_flags(), output_.flags("Write the model (.npz)", "fitted against given values"),
         model_flags(), input_.flags()}};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    if (!values_.is_given()) refuse("name the values to fit, with --values or --values-file");
    output_.check_kept();
    input_.check_apart(values_.file, "--values-file");
    input_.check_apart(weights_.file, "--weights-file");
    Outputs outputs(output_, {Format::npz}, input_.path);
    outputs.protect(values_.file);
    outputs.protect(weights_.file);
    Training training = read_training(input_, values_, weights_);

    check_window_columns(kernel_.windows, training.points.cols());
    options_.kernel = kernel_.kernel;
    options_.sigma = kernel_.sigma;
    options_.windows = kernel_.windows;
    options_.weights = std::move(training.weights);
    options_.ranks = world();
    const Stopwatch watch;
    Regression model = regress(training.points, training.values.points, options_);
    model.columns = training.columns;
    Report report = model_report(model.points.rows(), model, watch.seconds());
    report.set("seed", options_.seed);
    if (!options_.sigma) tell_picked_sigma(model.sigma);

    outputs.write({.arrays = {},
                   .plot = [&] { return draw(model, training.values); },
                   .archive = [&](io::Sink& sink) { io::write_regression(model, sink); }});
    return finish(model, std::move(report), outputs, training.warnings, output_.json);
  }

 private:
  FlagGroup data_flags() {
    return {"Values",
            {{"--values", "LIST", "The columns to fit: names, or numbers from 1",
              [this](const std::string& text) { append_list(text, values_.columns); },
              Flag::Use::repeated},
             {"--values-file", "FILE", "Take the values from this file, and not from INPUT",
              into(values_.file)},
             {"--weights", "COLUMN", "The weight of each point's squared error (default: 1)",
              [this](const std::string& text) { append_list(text, weights_.columns); }},
             {"--weights-file", "FILE", "Take the weights from this file, and not from INPUT",
              into(weights_.file)}}};
  }

  FlagGroup model_flags() {
    std::vector<Flag> flags = kernel_flags(kernel_);
    flags.insert(
        flags.end(),
        {{"--ridge", "VALUE", "Added to the kernel's diagonal; 0 interpolates (default: 1)",
          into(options_.ridge)},
         {"--intercept", "", "Fit a constant too, which the ridge does not shrink",
          switch_on(options_.intercept)},
         {"--tol", "TOL", "On the true relative residual (default: 1e-8)", into(options_.tol)},
         {"--method", "NAME",
          "The summation: auto (default), direct, boxes, nfft, neighbors or cuda",
          into(options_.method, parse_sum_method)},
         {"--solver", "NAME", "auto (default), dense, low-rank, sparse or plain",
          into(options_.solver, parse_ridge_solver)},
         {"--max-iterations", "N", "Stop there (default: 10000)", into(options_.max_iterations)},
         seed_flag(options_.seed),
         threads_flag(),
         device_flag()});
    return {"Model and solver", flags};
  }

  static plot::Drawing draw(const Regression& model, const Input& values) {
    Matrix pairs(model.points.rows(), 2);
    pairs.col(0) = values.points.col(0);
    pairs.col(1) = model.predict(model.points).col(0);
    const std::string subject = axis_name(values.columns.front(), "value");
    return draw_cloud(heading("Fitted against given values", pairs.rows(), model),
                      {pairs, {"given " + subject, "fitted " + subject}, Labels()});
  }

  InputOptions input_;
  ColumnSource values_;
  ColumnSource weights_;
  KernelGraphOptions kernel_;
  RegressOptions options_;
  OutputOptions output_;
};

class Predict : public Command {
 public:
  Usage usage() override {
    return {"regress predict",
            "Evaluate a saved model at new points",
            "  fiedler regress predict model.npz offers.csv -o prices.csv",
            {{"Options",
              {{"MODEL", "FILE", "From `fiedler regress fit`, or saved in Python or C++",
                into(model_path_), Flag::Use::required},
               threads_flag(),
               device_flag()}},
             output_.flags("Write the predictions (.csv, .npy, .npz)", "the predictions"),
             input_.flags()}};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    Outputs outputs(output_, {Format::csv, Format::npy, Format::npz}, input_.path);
    outputs.protect(model_path_);
    const auto model =
        load_as<Regression>(model_path_, "a model comes from `fiedler regress fit`", world());
    const Input targets = read_targets(input_, model.columns, model.points.cols());

    const Stopwatch watch;
    const Matrix predicted = model.predict(targets.points);
    Report report = model_report(predicted.rows(), model, watch.seconds());

    io::Array predictions("predictions", predicted, world());
    if (predicted.cols() == 1 && !model.vector_valued) predictions.axes = 1;
    outputs.write(
        {.arrays = {predictions}, .plot = [&] { return draw(model, targets, predicted); }});
    if (output_.paths.empty() && !output_.json) print_array(predictions);
    return finish(model, std::move(report), outputs, targets.warnings, output_.json);
  }

 private:
  // The first output over one or two coordinates, and else its histogram.
  static plot::Drawing draw(const Regression& model, const Input& targets,
                            const Matrix& predicted) {
    const Index coordinates = targets.points.cols() <= 2 ? targets.points.cols() : 0;
    Matrix shown(predicted.rows(), coordinates + 1);
    shown.leftCols(coordinates) = targets.points.leftCols(coordinates);
    shown.col(coordinates) = predicted.col(0);
    std::vector<std::string> names = axis_names(targets);
    names.resize(coordinates);
    names.emplace_back("prediction");
    return draw_cloud(heading("Predictions", shown.rows(), model), {shown, names, Labels()});
  }

  std::string model_path_;
  InputOptions input_;
  OutputOptions output_;
};

}  // namespace

std::unique_ptr<Command> regress_fit_command() { return std::make_unique<Fit>(); }
std::unique_ptr<Command> regress_predict_command() { return std::make_unique<Predict>(); }

}  // namespace fiedler::cli
