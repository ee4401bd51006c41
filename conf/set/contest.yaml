# 24 of the contest's objectives; the sets real_* have the other ten
- {name: [contest_svm, contest_logistic, contest_regression, contest_imaging]}
