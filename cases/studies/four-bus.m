function mpc = four_bus
% Our own 4-bus network, built from the text of Bukhsh, Zhang and Pinson, whose data is lost.
% From the text: four buses, one unit with a quadratic cost at bus 1, and 100 MW of load.
% Ours: the ring and its reactances, the split of the load, and the unit's size and cost.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3  0 0 0 0 1 1 0 110 1 1.1 0.9;
    2 1 30 0 0 0 1 1 0 110 1 1.1 0.9;
    3 1 30 0 0 0 1 1 0 110 1 1.1 0.9;
    4 1 40 0 0 0 1 1 0 110 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 0 0 1 100 1 140 0;
];

% from to r x b rateA rateB rateC tap shift status
mpc.branch = [
    1 2 0 0.1 0 0 0 0 0 0 1;
    2 3 0 0.1 0 0 0 0 0 0 1;
    3 4 0 0.1 0 0 0 0 0 0 1;
    4 1 0 0.1 0 0 0 0 0 0 1;
];

% polynomial, startup, shutdown, 3 terms
mpc.gencost = [
    2 0 0 3 0.1 20 0;
];
