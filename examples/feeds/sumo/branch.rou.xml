<routes>
    <vType id="railcar" vClass="rail" length="60" accel="0.8" decel="0.7" maxSpeed="20" sigma="0" speedDev="0"/>
    <route id="eastbound" edges="1T 2T 3AT 4AT 5T 6T"/>
    <route id="westbound" edges="-6T -5T 4BT 3BT -2T -1T"/>
    <flow id="E" type="railcar" route="eastbound" begin="0" period="300" number="3"/>
    <flow id="W" type="railcar" route="westbound" begin="40" period="300" number="3"/>
</routes>
