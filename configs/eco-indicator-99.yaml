# Impact factors in Eco-indicator 99 points, for a chain whose quantities are tonnes.
# Figures from M. van Elzakker, Enterprise-wide optimization for the FMCG industry,
# TU Eindhoven 2013, doi:10.6100/IR760961. There, 1 kg CO2-eq counts as 0.00544 points.
#
# Use them with `impact_factors: eco-indicator-99` in an instance. For other factors
# (kg CO2-eq, say), copy this file beside the instance and name the copy instead.
name: eco-indicator-99

# Per tonne-km by truck. Storage has no factor: a cold store's energy hardly depends on its contents.
transport_impact: 0.015

# A set-up loses the ingredients of this many tonnes of product, each at the mean impact of its offers.
setup_loss: 0.5

# Per tonne of ice cream made: 0.65 MJ/kg at each country's power mix. For a factory's `country`.
countries:
  - {country: AT, impact: 3.25}
  - {country: BE, impact: 4.33}
  - {country: CH, impact: 1.81}
  - {country: FR, impact: 2.17}
  - {country: GR, impact: 11.19}
  - {country: IT, impact: 8.67}
  - {country: NL, impact: 6.68}
  - {country: PT, impact: 8.49}

# Per tonne bought. For an offer's `grade`; an offer of `milk` may say just `organic`.
grades:
  - {grade: conventional milk, impact: 24.0}
  - {grade: organic milk, impact: 17.9}
  - {grade: beet sugar, impact: 8.0}
  - {grade: cane sugar, impact: 9.2}
