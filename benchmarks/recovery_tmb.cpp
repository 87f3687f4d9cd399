// The dead-recovery objective for TMB: the baseline of speed_recovery.py.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_ARRAY(recovered);  // time, cohort, region; -1 where a recovery is impossible
  DATA_MATRIX(initial);
  DATA_IVECTOR(start);
  DATA_IVECTOR(season);
  DATA_MATRIX(effort);
  DATA_MATRIX(detection);
  DATA_IMATRIX(q_at);
  DATA_ARRAY(counts);    // season, from, to: the prior's weights
  DATA_IARRAY(odds_at);  // -1 for a row's reference
  PARAMETER_VECTOR(theta);
  int steps = effort.rows(), regions = effort.cols(), n_q = q_at.maxCoeff() + 1;
  Type k = 2.5, M = exp(theta(0));
  vector<Type> log_q = theta.segment(1, n_q);
  Type value = (log_q - log_q.sum() / n_q).square().sum() / 2;

  std::vector<matrix<Type>> movement(counts.dim(0), matrix<Type>(regions, regions));
  for (int s = 0; s < counts.dim(0); s++)
    for (int a = 0; a < regions; a++) {
      for (int b = 0; b < regions; b++)
        movement[s](a, b) = odds_at(s, a, b) >= 0 ? exp(theta(odds_at(s, a, b))) : Type(counts(s, a, b) > 0);
      movement[s].row(a) /= movement[s].row(a).sum();
      for (int b = 0; b < regions; b++)
        if (counts(s, a, b) > 0) value -= counts(s, a, b) * log(movement[s](a, b));
    }

  matrix<Type> alive = initial;
  for (int t = 0; t < steps; t++) {
    int at_large = (start <= t).count();
    for (int r = 0; r < regions; r++) {
      Type F = exp(log_q(q_at(t, r))) * effort(t, r), survival = exp(-M - F);
      Type harvest = F / (M + F) * (1 - survival) * detection(t, r);
      for (int c = 0; c < at_large; c++) {
        Type y = recovered(t, c, r), mu = alive(c, r) * harvest;
        if (y >= 0) value += (y + k) * log(1 + mu / k);
        if (y > 0) value -= y * log(mu);
        alive(c, r) *= survival;
      }
    }
    matrix<Type> moved = alive.topRows(at_large) * movement[season(t)];
    alive.topRows(at_large) = moved;
  }
  return value;
}
