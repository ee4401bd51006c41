# the contest's six pictures
- {name: imaging, size: 96, penalty: [l1_l2, mcp]}
- {name: imaging, data: china, size: 128, penalty: capped_l1}
- {name: imaging, data: flower, size: 96, penalty: l1_l2}
- {name: imaging, task: deblur, size: 64, penalty: [l1_l2, capped_l1]}
