"""Field data from which vital rates are estimated: census records and life tables."""
