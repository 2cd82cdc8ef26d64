// Every call to cuBLAS and cuSPARSE is behind these two classes. All pointers are to device memory, and
// all work goes to the default stream.
#pragma once

#include <memory>

namespace firmnet::kernels {

// Factors `count` matrices in place, and then solves with them as often as asked.
class BatchedLu {
 public:
  BatchedLu(int size, int count, double* matrices, double* right_sides);
  ~BatchedLu();
  void solve();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// result = sparse x dense, both dense matrices being `size` rows of `width`, stored by rows.
class SparseProduct {
 public:
  SparseProduct(int size, int entries, int* row_start, int* column, double* value, int width, double* dense,
                double* result);
  ~SparseProduct();
  void apply();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace firmnet::kernels
