# three ramp-loss SVMs on scikit-learn's data
- {name: svm, data: digits}
- {name: svm, data: digits, degree: 2, weight: 0.1}
- {name: svm, data: breast_cancer, degree: 2, weight: 0.01}
