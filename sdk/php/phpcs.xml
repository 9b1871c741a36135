<?xml version="1.0"?>
<ruleset name="Berth">
    <file>src</file>
    <file>test</file>
    <exclude-pattern>src/Types.php</exclude-pattern>
    <rule ref="PSR12"/>
    <rule ref="PSR1.Classes.ClassDeclaration.MultipleClasses">
        <exclude-pattern>src/Exceptions.php</exclude-pattern>
    </rule>
    <rule ref="PSR1.Files.SideEffects">
        <exclude-pattern>test/scenario.php</exclude-pattern>
    </rule>
</ruleset>
