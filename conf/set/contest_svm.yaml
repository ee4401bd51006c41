# the contest's six ramp-loss SVMs
- {name: svm, n: 100, m: 10000}
- {name: svm, n: 30, m: 30000}
- {name: svm, n: 150, m: 5000, weight: 0.01}
- {name: svm, n: 1000, m: 5000, density: 0.01, weight: 0.01}
- {name: svm, n: 300, m: 20000, density: 0.03}
- {name: svm, n: 4000, m: 4000, density: 0.005, weight: 0.03, shape: 0}
