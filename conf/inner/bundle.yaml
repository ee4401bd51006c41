name: bundle
