<nodes>
    <!-- A single line with a passing loop. -->
    <node id="west" x="0" y="0"/>
    <node id="S1" x="500" y="0" type="rail_signal"/>
    <node id="P1" x="1000" y="0"/>
    <node id="S2" x="1500" y="20" type="rail_signal"/>
    <node id="S3" x="1200" y="-20" type="rail_signal"/>
    <node id="P2" x="1700" y="0"/>
    <node id="S4" x="2200" y="0" type="rail_signal"/>
    <node id="east" x="2700" y="0"/>
</nodes>
