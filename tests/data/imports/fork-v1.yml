project name: fork
blood:
  rho: 1060.0
  mu: 4.e-3
solver:
  Ccfl: 0.9
  cycles: 3
  convergence tolerance: 5.0
network:
  - {label: tube, sn: 1, tn: 2, L: 0.1, R0: 5.e-3, Rp: 1, Rd: 1, E: 400.e3, M: 20, inlet: Q, inlet file: fork_inlet.dat,
     outlet: reflection, Rt: 0.5}
