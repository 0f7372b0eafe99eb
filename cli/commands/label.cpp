// fiedler label: gives every point a class, from the classes of a few.
#include <algorithm>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "fiedler/propagate.hpp"
#include "io/classes/names.hpp"
#include "io/text.hpp"
#include "job.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

/// The result under the names that the user gave.
class Labelling {
 public:
  Labelling(const io::NamedClasses& known, const Propagation& found, Nodes nodes)
      : names_(known.names),
        found_(found),
        nodes_(nodes),
        numbered_(io::class_numbers(names_).has_value()) {}

  /// How many points each class has.
  [[nodiscard]] Labels sizes() const {
    Labels sizes = Labels::Zero(std::ssize(names_));
    for (const Index label : found_.labels) {
      if (label != unlabelled) ++sizes[label];
    }
    return across::sums(world(), sizes.cast<double>()).cast<Index>();
  }

  [[nodiscard]] Index unreached() const { return across::sum(world(), (!found_.reached).count()); }

  /// Returns false for a picture.
  bool write(Format format, io::Sink& sink) const {
    if (format == Format::csv) io::write_classes(found_.labels, names_, sink, nodes_, world());
    if (format == Format::npy) io::write_member(named("", found_.labels, world()), sink);
    if (format == Format::npz) {
      std::vector<io::Member> members{named("labels", found_.labels, world()),
                                      named("classes", found_.classes, {}),
                                      io::member_of({"scores", found_.scores, world()}), reached()};
      add_nodes(nodes_, members);
      io::write_npz(members, sink);
    }
    return format != Format::png;
  }

  /// For pictures, in which the points that are not reached form a last class.
  [[nodiscard]] Labels groups() const {
    return found_.reached.select(found_.labels, std::ssize(names_));
  }

  [[nodiscard]] plot::Drawing draw(Job& job) const {
    std::vector<std::string> legend = names_;
    legend.emplace_back("not reached");
    return job.draw_classes("Classes", "Class", groups(), legend);
  }

 private:
  /// An NPY file of integers if the names are, and else of text.
  [[nodiscard]] io::Member named(std::string_view key, const Labels& labels,
                                 const Ranks& ranks) const {
    return class_member(key, labels, names_, numbered_, ranks);
  }

  [[nodiscard]] io::Member reached() const {
    const auto append = [this](Index first, Index count, std::string& bytes) {
      for (const bool reached : found_.reached.segment(first, count))
        bytes += reached ? '\1' : '\0';
    };
    return io::list_member("reached", "|b1", {found_.reached.size(), 1, append, world()});
  }

  const std::vector<std::string>& names_;
  const Propagation& found_;
  Nodes nodes_;
  bool numbered_;
};

class Label : public Command {
 public:
  Usage usage() override {
    std::vector<FlagGroup> groups = options_.flags_with_shape(
        {{"--labels", "FILE",
          "The known classes (required): a name or an empty line for each point,\n"
          "or lines such as 12,oak with a row's number or a node's name",
          into(labels_path_), Flag::Use::required},
         {"--labels-column", "NAME",
          "The column of that file with the classes; or its number from 1", into(file_.column)},
         {"--labels-header", "yes|no", "Whether that file's first row holds names",
          into(file_.header, parse_yes_or_no)},
         {"--labels-comments", "MARK", "What starts that file's comments, or none",
          into(file_.comments, parse_comments)},
         {"--first-row", "0|1",
          "The number that the file gives the first point (default: 0, or 1\nif it names a row n)",
          into(file_.first_row)},
         options_.model_flag(),
         {"--beta", "B", "Of the kernel method; larger carries labels further (default: 1e4)",
          only_for(PropagateMethod::kernel, "--beta", propagate_.beta)},
         {"--balance", "yes|no",
          "Of the kernel method: give each class the same weight, so that a\nlarge beta lets none "
          "take all points (default: yes)",
          [this](const std::string& text) {
            balance_ = parse_yes_or_no(text);
            given_.emplace_back("--balance", PropagateMethod::kernel);
          }},
         {"--rank", "N",
          "Work on this many eigenpairs (default: none for the kernel method;\nthe phase field "
          "picks a number from the spectrum)",
          into(propagate_.rank)},
         phase_field_flag("--epsilon", "larger smooths more (default: 10)", propagate_.epsilon),
         phase_field_flag("--step", "the first time step (default: 0.1)", propagate_.step),
         phase_field_flag("--fidelity", "the weight of the known labels (default: 1e4)",
                          propagate_.fidelity),
         phase_field_flag("--max-steps", "the most time steps (default: 500)",
                          propagate_.max_steps)},
        "Write the labels (.csv, .npy, .ply), them with scores (.npz), or an image's\nsegments "
        "(.png)",
        "the classes", {"--boundary", "--show"});
    for (auto group = groups.begin() + 1; group != groups.end(); ++group) adapt(group->flags);
    return {"label", "Give every point or node a class, from the classes of a few",
            "  fiedler label table.csv --labels known.csv -o labels.csv\n"
            "  fiedler label iris.csv --labels iris.csv --method phase-field --plot classes.svg",
            std::move(groups)};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    check_flags();
    const bool keeps_kernel_graph =
        has_method_ && (propagate_.method == PropagateMethod::kernel ||
                        propagate_.method == PropagateMethod::phase_field);
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::png, Format::ply},
            {.raw_data = !keeps_kernel_graph});
    const bool is_picked =
        job.picks_graph() || job.is_mesh() || options_.method.kind == GraphKind::automatic;
    if (is_picked && given_.empty() && !propagate_.rank &&
        options_.method.solver.method == EigsMethod::automatic)
      propagate_.method = PropagateMethod::automatic;
    job.outputs().protect(labels_path_);
    if (!job.input().image && job.outputs().has_result(Format::png)) {
      refuse("-o writes a PNG file only for an image; --plot draws the classes");
    }
    const io::NamedClasses known = read_known(job);

    const EigsOptions& solver = options_.method.solver;
    propagate_.balance = balance_ && propagate_.method == PropagateMethod::kernel;
    propagate_.tol = solver.tol;
    propagate_.seed = solver.seed;
    propagate_.eigensolver = solver.method;
    propagate_.samples = solver.samples;
    const Labels given = job.picks_graph() ? on_first(world(), known.labels) : known.labels;
    Propagation found =
        job.run([&](const auto& graph) { return propagate(graph, given, propagate_); });
    std::optional<Predictor> model = job.predictor(found.labels);
    if (model) {
      model->classes = known.names;
      model->numbered_classes = io::class_numbers(known.names).has_value();
    }
    job.share(found.labels);
    job.share(found.scores);
    found.reached = found.labels.array() != unlabelled;
    const Labelling labelling(known, found, job.nodes());
    job.record_run(found.converged, name(found.method), found.warnings);
    report(known, found, labelling, job.report());

    job.paint_classes("Classes", "Class", found.labels, known.names);
    const Status status = job.finish(
        {.arrays = {},
         .plot = [&] { return labelling.draw(job); },
         .picture = [&] { return job.paint(labelling.groups()); },
         .writer = [&](Format format, io::Sink& sink) { return labelling.write(format, sink); },
         .model = [&] { return model.value(); }},
        std::nullopt);
    if (!options_.output.json && options_.output.paths.empty()) {
      io::Sink sink = standard_output();
      labelling.write(Format::csv, sink);
    }
    return status;
  }

 private:
  template <class Value>
  Flag::Setter only_for(PropagateMethod method, const std::string& flag, Value& value) {
    return [this, method, flag, &value](const std::string& text) {
      parse_value(text, value);
      given_.emplace_back(flag, method);
    };
  }

  template <class Value>
  Flag phase_field_flag(const std::string& flag, const std::string& help, Value& value) {
    return {flag, std::is_integral_v<Value> ? "N" : "VALUE", "Of the phase field: " + help,
            only_for(PropagateMethod::phase_field, flag, value)};
  }

  /// The Laplacian is always the normalized one, and --method also names this command's methods.
  void adapt(std::vector<Flag>& shared) {
    std::erase_if(shared, [](const Flag& flag) {
      return flag.names == "--laplacian" || flag.names == "--rank";
    });
    const auto method = std::ranges::find(shared, "--method", &Flag::names);
    if (method == shared.end()) return;
    method->help =
        "laplace, poisson, mbo, kernel or phase-field (default: the best of the\n"
        "first three with --graph auto, poisson or laplace for a mesh, and else\n"
        "kernel). Give it again for an eigensolver or a summation, as in\n`fiedler eigs`";
    method->set = [this, set_shared = method->set](const std::string& text) {
      if (text == "kernel" || text == "phase-field" || text == "laplace" || text == "poisson" ||
          text == "mbo") {
        has_method_ = true;
        propagate_.method = parse_propagate_method(text);
        given_.emplace_back("--method " + text, propagate_.method);
        return;
      }
      try {
        set_shared(text);
      } catch (const InputError& error) {
        refuse("{}; this command's own methods are laplace, poisson, mbo, kernel and phase-field",
               error.what());
      }
    };
  }

  void check_flags() const {
    for (const auto& [flag, method] : given_) {
      if (method == propagate_.method) continue;
      refuse("{} is for the method {}, but the method is {}", flag, name(method),
             name(propagate_.method));
    }
    if (file_.first_row) check_range(*file_.first_row, 0, 1, "--first-row");
    options_.input.check_apart(labels_path_, "--labels");
  }

  io::NamedClasses read_known(Job& job) const {
    if (file_.first_row && !job.nodes().empty()) {
      refuse("--first-row is for inputs whose rows are numbered, but the nodes of {} have names",
             input_name(options_.input.path));
    }
    io::ClassFileOptions file = file_;
    const std::vector<std::string> nodes = on_first(world(), job.nodes());
    file.nodes = nodes;
    file.likely_first_row = job.first_number();
    io::NamedClasses known = io::read_classes(labels_path_, job.n(), file, world());
    for (const std::string& warning : known.warnings) {
      job.warn({fmt::format("{}: {}", input_name(labels_path_), warning)});
    }
    return known;
  }

  void report(const io::NamedClasses& known, const Propagation& found, const Labelling& labelling,
              Report& fields) const {
    const auto given = known.labels.array() != unlabelled;
    const Index count = across::sum(world(), given.count());
    const Index overruled =
        across::sum(world(), (given && known.labels.array() != found.labels.array()).count());
    if (overruled > 0) {
      tell("note", fmt::format("the labels around them overruled {} of the {} known ones",
                               overruled, count));
    }
    fields.set("classes", known.names);
    fields.set("sizes", labelling.sizes());
    fields.set("known", count);
    fields.set("overruled", overruled);
    fields.set("unreached", labelling.unreached());
    fields.set("iterations", found.iterations);
    // The default method reports these two, whichever it is.
    if (has_method_ && propagate_.method != PropagateMethod::kernel) return;
    fields.set("beta", propagate_.beta);
    fields.set("balance", propagate_.balance);
  }

  JobOptions options_;
  std::string labels_path_;
  io::ClassFileOptions file_;
  PropagateOptions propagate_;
  bool balance_ = true;
  bool has_method_ = false;
  std::vector<std::pair<std::string, PropagateMethod>> given_;  // flags that suit only one method
};

}  // namespace

std::unique_ptr<Command> label_command() { return std::make_unique<Label>(); }

}  // namespace fiedler::cli
