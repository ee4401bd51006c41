# the contest's 24 objectives of real size
- {name: [contest_svm, contest_logistic, contest_regression, contest_imaging]}
