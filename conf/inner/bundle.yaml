# cutting planes
name: bundle
