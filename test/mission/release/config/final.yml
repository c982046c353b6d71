name: acceptance
