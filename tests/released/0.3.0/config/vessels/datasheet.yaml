# The membrane comes from an element's datasheet, and the pressure from the recovery wanted.
element: {area: 37 m^2, length: 0.9 m, count: 7}
spacer: {thickness: 28 mil, porosity: 0.89, laws: guillen-hoek}
membrane:
  datasheet:
    permeate_flow: 28 m^3/day
    rejection: 99.8 %
    concentration: 32 g/L
    pressure: 55 bar
    recovery: 8 %
fluid: {solute: seawater, temperature: 18 °C}
operation:
  flow_rate: 9 m^3/h
  concentration: 35 g/kg
  recovery: 45 %
  energy_recovery_efficiency: 95 %
