# three restorations of scikit-learn's photographs
- {name: imaging, data: china, size: 128, penalty: capped_l1}
- {name: imaging, data: flower, size: 96, penalty: l1_l2}
- {name: imaging, data: china, task: deblur, size: 64, penalty: l1_l2}
