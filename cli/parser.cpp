// Parses the command line and prints the help, through CLI11.
#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "command.hpp"
#include "console.hpp"
#include "fiedler/error.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler::cli {
namespace {

/// Shows a flag's value by its name alone, without CLI11's notes on types and counts.
class Formatter : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    const std::string value = option->get_type_name();
    return value.empty() || option->get_positional() ? "" : " " + value;
  }
};

void add_flag(CLI::App& app, const Flag& flag, const std::string& group, std::vector<Flag>& given) {
  if (flag.value.empty()) {
    app.add_flag_callback(
           flag.names, [set = flag.set] { set(""); }, flag.help)
        ->group(group);
    return;
  }
  const auto set_each = [flag, &given](const CLI::results_t& values) {
    given.push_back(flag);
    try {
      for (const std::string& value : values) flag.set(value);
    } catch (const InputError& error) {
      throw InputError(
          flag.reword(error.what()).value_or(fmt::format("{}: {}", flag.name(), error.what())));
    }
    return true;
  };
  CLI::Option* option = app.add_option(flag.names, set_each, flag.help);
  option->type_name(flag.value)->group(group)->required(flag.use == Flag::Use::required);
  if (flag.use == Flag::Use::repeated) option->take_all();
}

/// The command that an action belongs to. Its summary lists its actions.
CLI::App* parent_of(CLI::App& app, const std::string& name, const std::string& line) {
  const auto found =
      app.get_subcommands([&](CLI::App* other) { return other->get_name() == name; });
  if (found.empty())
    return app.add_subcommand(name, line)
        ->group("Commands")
        ->require_subcommand(1)
        ->footer("Examples:");
  return found.front()->description(found.front()->get_description() + "\n" + line);
}

void add_command(CLI::App& app, const Usage& usage, std::vector<Flag>& given) {
  const std::size_t space = usage.name.find(' ');
  const std::string name = usage.name.substr(space + 1);
  CLI::App* parent = space == std::string::npos
                         ? &app
                         : parent_of(app, usage.name.substr(0, space), name + ": " + usage.summary);
  CLI::App* command = parent->add_subcommand(name, usage.summary)->group("Commands");
  command->footer("Examples:\n" + usage.examples);
  if (parent != &app) {
    parent->footer(parent->get_footer() + '\n' +
                   usage.examples.substr(0, usage.examples.find('\n')));
  }
  for (const FlagGroup& group : usage.groups) {
    for (const Flag& flag : group.flags) add_flag(*command, flag, group.title, given);
  }
}

}  // namespace

Command* parse_arguments(int count, const char* const* arguments,
                         const std::vector<std::unique_ptr<Command>>& commands,
                         std::vector<Flag>& given) {
  CLI::App app("Spectra, clusters and embeddings of graphs too large for dense linear algebra",
               "fiedler");
  app.formatter(std::make_shared<Formatter>());
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.get_formatter()->label("Positionals", "Arguments");
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("--version", fmt::format("fiedler {}", version()));
  app.require_subcommand(1);
  app.footer(
      "Examples:\n"
      "  fiedler generate spiral -n 100000 -o spiral.npy\n"
      "  fiedler cluster spiral.npy -k 5 -o labels.csv --plot clusters.png\n"
      "  fiedler cluster --help");

  std::vector<std::string> names;
  for (const auto& command : commands) {
    const Usage usage = command->usage();
    add_command(app, usage, given);
    names.push_back(usage.name);
  }
  std::string asked = count > 1 ? arguments[1] : "";
  const auto is_action = [&](const std::string& name) { return name.starts_with(asked + ' '); };
  if (count > 2 && std::ranges::any_of(names, is_action)) asked += fmt::format(" {}", arguments[2]);
  const auto chosen = std::ranges::find(names, asked);

  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForVersion& request) {
    print(fmt::format("{}\n", request.what()));
    return nullptr;
  } catch (const CLI::Success&) {
    // A command's own page lists its actions below.
    for (CLI::App* shown : app.get_subcommands()) {
      if (shown->get_require_subcommand_min() > 0 && shown->get_subcommands().empty())
        shown->description("");
    }
    print(app.help());
    return nullptr;
  } catch (const CLI::ParseError& error) {
    // CLI11 lists unknown arguments backward, and a mistyped flag explains a missing one.
    const std::vector<std::string> unknown = app.remaining(true);
    const std::string cause =
        unknown.empty() ? error.what() : fmt::format("'{}' is not expected", unknown.front());
    if (chosen != names.end()) {
      throw InputError(fmt::format("{}; see `fiedler {} --help`", cause, *chosen));
    }
  }
  if (count == 2 && std::ranges::any_of(names, is_action)) {
    throw InputError(fmt::format("`fiedler {0}` needs an action; see `fiedler {0} --help`", asked));
  }
  if (chosen == names.end()) {
    throw InputError(
        fmt::format("{}; the commands are {}. See `fiedler --help`",
                    count > 1 ? fmt::format("'{}' is not a command", asked) : "no command",
                    fmt::join(names, ", ")));
  }
  return commands[chosen - names.begin()].get();
}

}  // namespace fiedler::cli
