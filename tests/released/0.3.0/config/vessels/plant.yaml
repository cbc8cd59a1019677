# A brackish plant of two stages. The second takes the first one's brine, with a boost.
element: {area: 400 ft^2, length: 0.9 m, count: 6}
stages: [{vessels: 8}, {vessels: 4, boost: 2 bar}]
spacer: {thickness: 28 mil, porosity: 0.89, laws: guillen-hoek}
membrane:
  datasheet:
    permeate_flow: 10500 gpd
    rejection: 99.5 %
    concentration: 2000 mg/L
    pressure: 225 psi
    recovery: 15 %
fluid: {solute: NaCl, temperature: 20 °C}
operation:
  flow_rate: 85 m^3/h
  concentration: 2500 mg/L
  recovery: 75 %
  permeate_pressure: 0.5 bar
  flow_factor: 0.85
