#ifdef FIRMNET_HAS_NETCDF

#include <netcdf.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "host/results/records.hpp"
#include "host/results/stored_run.hpp"
#include "host/support/messages.hpp"

// Of HDF5, which NetCDF brings with it.
extern "C" __attribute__((weak)) int H5dont_atexit();  // NOLINT(readability-identifier-naming)

namespace firmnet {
namespace {

// The library is not thread-safe, and Python may run two experiments at once.
std::mutex netcdf_mutex;

// HDF5 crashes when it closes a file whose writes have failed, as it would do at exit. Such a file is left open, and
// that last step is turned off. It also refuses to work where files cannot be locked; the folder's own lock serves.
int create_netcdf(const Path& path, int& file) {
  if (H5dont_atexit != nullptr) H5dont_atexit();
  constexpr const char* locking = "HDF5_USE_FILE_LOCKING";
  const bool is_users_choice = std::getenv(locking) != nullptr;
  if (!is_users_choice) setenv(locking, "FALSE", 0);
  // An absolute path, since the library would take some relative ones for addresses on a network.
  const int status =
      nc_create(std::filesystem::absolute(path).lexically_normal().c_str(), NC_NETCDF4 | NC_CLOBBER, &file);
  if (!is_users_choice) unsetenv(locking);
  return status;
}

class SeriesNetcdf final : public RecordSink {
 public:
  SeriesNetcdf(Path file, const Experiment& experiment) : path_(std::move(file)), experiment_(experiment) {}
  ~SeriesNetcdf() override {
    const std::lock_guard lock(netcdf_mutex);
    if (file_ >= 0 && !failed_ && nc_sync(file_) == NC_NOERR) nc_close(file_);
    // Gives the space back even if it is still open.
    std::ignore = truncate(partial_path(path_).c_str(), 0);
    std::remove(partial_path(path_).c_str());
  }

  void add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& firms) override {
    const std::lock_guard lock(netcdf_mutex);
    if (records.rows() == 0) return;
    if (file_ < 0) define(records, firms);
    if (records.step(0) != first_step_)
      refuse(
          "the saved states end at different steps, which one NetCDF array cannot hold. Set record.format = \"csv\"");
    const auto id = static_cast<long long>(member);
    require(nc_put_var1_longlong(file_, member_variable_, &members_, &id));
    std::vector<double> values;
    for (std::size_t first = 0; first < records.rows(); first += rows_a_block_) {
      const std::array<std::size_t, 3> start{members_, first, 0};
      const std::array<std::size_t, 3> count{1, std::min(rows_a_block_, records.rows() - first), firms.size()};
      for (std::size_t index = 0; index < variables_.size(); ++index) {
        values.clear();
        for (std::size_t row = first; row < first + count[1]; ++row) {
          if (index < records.aggregates()) {
            values.push_back(records.aggregate(row, index));
          } else {
            const double* series = records.series(row, index - records.aggregates());
            values.insert(values.end(), series, series + firms.size());
          }
        }
        require(nc_put_vara_double(file_, variables_[index], start.data(), count.data(), values.data()));
      }
    }
    ++members_;
  }

  void commit() override {
    const std::lock_guard lock(netcdf_mutex);
    if (file_ < 0) return;
    require(nc_sync(file_));
    require(nc_close(std::exchange(file_, -1)));
    publish(path_);
  }

 private:
  void require(int status) {
    const int cause = std::exchange(errno, 0);
    if (status == NC_NOERR) return;
    failed_ = true;
    const bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    throw std::runtime_error(
        fmt::format("cannot write {}: {}", path_.string(), is_full ? std::strerror(cause) : nc_strerror(status)));
  }

  void define(const RecordView& records, const std::vector<std::string>& firms) {
    first_step_ = records.step(0);
    std::vector<long long> steps;
    for (std::size_t row = 0; records.step(row) <= first_step_ + std::int64_t(experiment_.largest(Key::Steps)); ++row)
      steps.push_back(records.step(row));
    rows_a_block_ = std::clamp<std::size_t>((1 << 17) / firms.size(), 1, steps.size());
    const std::size_t blocks = (steps.size() + rows_a_block_ - 1) / rows_a_block_;
    rows_a_block_ = (steps.size() + blocks - 1) / blocks;

    require(create_netcdf(partial_path(path_), file_));
    require(nc_put_att_int(file_, NC_GLOBAL, "format_version", NC_INT, 1, &format_version));
    std::array<int, 3> dimensions{};
    std::array<int, 3> coordinates{};
    const std::array<std::tuple<const char*, std::size_t, nc_type>, 3> axes{
        {{"member", NC_UNLIMITED, NC_INT64}, {"step", steps.size(), NC_INT64}, {"firm", firms.size(), NC_STRING}}};
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      const auto& [name, size, type] = axes[axis];
      require(nc_def_dim(file_, name, size, &dimensions[axis]));
      require(nc_def_var(file_, name, type, 1, &dimensions[axis], &coordinates[axis]));
    }
    member_variable_ = coordinates[0];
    std::vector<std::string> names = experiment_.aggregates();
    for (const std::string& name : experiment_.series()) names.push_back(name);
    const std::array<std::size_t, 3> block{1, rows_a_block_, firms.size()};
    for (const std::string& name : names) {
      int variable = 0;
      require(nc_def_var(file_, name.c_str(), NC_DOUBLE, variables_.size() < records.aggregates() ? 2 : 3,
                         dimensions.data(), &variable));
      require(nc_def_var_chunking(file_, variable, NC_CHUNKED, block.data()));
      require(nc_def_var_fill(file_, variable, 0, &not_a_number));
      variables_.push_back(variable);
    }
    std::vector<const char*> firm_names;
    firm_names.reserve(firms.size());
    for (const std::string& firm : firms) firm_names.push_back(firm.c_str());
    require(nc_put_var_longlong(file_, coordinates[1], steps.data()));
    require(nc_put_var_string(file_, coordinates[2], firm_names.data()));
  }

  Path path_;
  const Experiment& experiment_;
  bool failed_ = false;
  int file_ = -1, member_variable_ = 0;
  std::vector<int> variables_;
  std::size_t members_ = 0, rows_a_block_ = 1;
  std::int64_t first_step_ = 0;
};

}  // namespace

std::unique_ptr<RecordSink> series_netcdf(const Path& file, const Experiment& experiment) {
  return std::make_unique<SeriesNetcdf>(file, experiment);
}

}  // namespace firmnet

#endif
