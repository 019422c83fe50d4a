<edges>
    <!-- Two-way track is a pair of opposite edges. -->
    <edge id="1T" from="west" to="S1" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="2T" from="S1" to="P1" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="5T" from="P2" to="S4" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="6T" from="S4" to="east" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="-1T" from="S1" to="west" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="-2T" from="P1" to="S1" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="-5T" from="S4" to="P2" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="-6T" from="east" to="S4" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="3AT" from="P1" to="S2" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="4AT" from="S2" to="P2" length="200" speed="20" allow="rail" spreadType="center"/>
    <edge id="4BT" from="P2" to="S3" length="500" speed="20" allow="rail" spreadType="center"/>
    <edge id="3BT" from="S3" to="P1" length="200" speed="20" allow="rail" spreadType="center"/>
</edges>
