// The one owner of an output folder. Every command writes through it, so none can replace a file that firmnet did not
// write, remove one that it reads, or give up old results before the new ones are whole.
#pragma once

#include "host/results/ledger.hpp"

namespace firmnet {

// Holds the folder's lock while it lives.
class ResultFolder {
 public:
  static constexpr const char* replacement_name = ".firmnet-next";

  enum class Existing : std::uint8_t { Refuse, Overwrite, Resume };
  static Existing policy(bool overwrite) { return overwrite ? Existing::Overwrite : Existing::Refuse; }

  struct Claim {
    std::string command;
    Existing existing;
    std::vector<std::string> names;  // that it will write, so that a clash is refused before any work
    std::vector<Path> inputs;        // that it reads
    bool can_resume = false;
  };

  ResultFolder(Path folder, Claim claim);
  ~ResultFolder();
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;

  // Completes a change that a kill cut short, for a command that only reads the folder.
  static void recover(const Path& folder);

  [[nodiscard]] const Path& path() const { return folder_; }
  // Where to write a file. It takes its place in the folder at the next commit.
  [[nodiscard]] Path staged(const std::string& name) const;
  // Its newest version, committed or not.
  [[nodiscard]] Path latest(const std::string& name) const;

  // Where unfinished work lies: the folder itself, or while that holds results to be replaced, a hidden one inside.
  [[nodiscard]] Path work() const;
  // Whether an unfinished --overwrite lies beside the folder's results. Resuming takes that up, unless told not to.
  [[nodiscard]] bool is_replacing() const { return replacing_; }
  void resume_the_older() { replacing_ = false; }

  // Moves what is staged to work().
  void commit_progress();
  // Moves all to the folder, and only then removes what it replaces.
  void commit(bool keep_chunks = false);

 private:
  class Lock {
   public:
    explicit Lock(const Path& folder);
    ~Lock();
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;

   private:
    int descriptor_;
  };

  void check();
  void require_free(const std::string& name) const;
  void require_unread(const std::string& name) const;
  void change(Ledger::Change change);

  Path folder_;
  Claim claim_;
  std::optional<Lock> lock_;
  Ledger ledger_;
  bool replacing_ = false, changing_ = false;
};

}  // namespace firmnet
