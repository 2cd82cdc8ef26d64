// Reads a job's every step as it is made, on any back end, and keeps only the records that the job itself asked for.
#pragma once

#include "host/ensemble/job.hpp"

namespace firmnet {

class Follower : public kernels::RecordReader {
 public:
  void read(std::span<double> records) final;
  // Leaves a job that has stopped with its own records, as if it had not been followed.
  void leave(Job& job);

 protected:
  // Makes the job record these rows too. It must then be given this as its reader.
  Follower(Job& job, const std::vector<kernels::Row>& rows);

  // By firm. A number of the economy is every firm's.
  struct Reading {
    const double* first;
    std::size_t stride;

    double operator[](int firm) const { return first[stride * firm]; }
  };
  // Is called for each step that the job lives through, when reading() gives its rows by their places.
  virtual void follow(double step) = 0;
  [[nodiscard]] Reading reading(int index) const { return {record_ + followed_[index].first, followed_[index].stride}; }
  [[nodiscard]] double last_followed() const { return step_; }

 private:
  struct Columns {
    std::size_t first, stride;
  };

  kernels::Recording own_recording_;
  std::vector<kernels::Row> own_rows_;
  std::vector<double> own_records_;
  std::vector<Columns> own_, followed_;
  std::size_t firms_, width_;
  const double* record_ = nullptr;
  int step_;
};

}  // namespace firmnet
