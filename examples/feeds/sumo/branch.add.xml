<additional>
    <!-- Two loops for each edge: SECTION.in at its start and SECTION.out at its end. -->
    <instantInductionLoop id="1T.in" lane="1T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="1T.out" lane="1T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="2T.in" lane="2T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="2T.out" lane="2T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="5T.in" lane="5T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="5T.out" lane="5T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="6T.in" lane="6T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="6T.out" lane="6T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="-1T.in" lane="-1T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="-1T.out" lane="-1T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="-2T.in" lane="-2T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="-2T.out" lane="-2T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="-5T.in" lane="-5T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="-5T.out" lane="-5T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="-6T.in" lane="-6T_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="-6T.out" lane="-6T_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="3AT.in" lane="3AT_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="3AT.out" lane="3AT_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="4AT.in" lane="4AT_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="4AT.out" lane="4AT_0" pos="200" file="loops.xml"/>
    <instantInductionLoop id="4BT.in" lane="4BT_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="4BT.out" lane="4BT_0" pos="500" file="loops.xml"/>
    <instantInductionLoop id="3BT.in" lane="3BT_0" pos="0" file="loops.xml"/>
    <instantInductionLoop id="3BT.out" lane="3BT_0" pos="200" file="loops.xml"/>
    <timedEvent type="SaveTLSSwitchStates" source="S1" dest="signals.xml"/>
    <timedEvent type="SaveTLSSwitchStates" source="S2" dest="signals.xml"/>
    <timedEvent type="SaveTLSSwitchStates" source="S3" dest="signals.xml"/>
    <timedEvent type="SaveTLSSwitchStates" source="S4" dest="signals.xml"/>
</additional>
