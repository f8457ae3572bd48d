project_name: fork
blood: {rho: 1060.0, mu: 4.e-3}
solver: {Ccfl: 0.9, cycles: 3, jump: 100, convergence_tolerance: 1.0}
network:
  - label: parent
    sn: 1
    tn: 2
    L: 8.e-2
    Rp: 8.e-3
    Rd: 7.e-3
    E: 500.e3
    gamma profile: 9
  - &daughter
    label: NO
    sn: 2
    tn: 3
    L: 0.06
    R0: 5.e-3
    h0: 0.5e-3
    E: 700.e3
    R1: 2.e9
    Cc: 1e-10
  - <<: *daughter
    label: right
    tn: 4
    R1: 1.e8
    R2: 2.e9
