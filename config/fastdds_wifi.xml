<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS over Wi-Fi, version 1. The same file goes on every computer; docs/how-to/wifi.md says how.
     It names no peer and no transport: ROS adds those from ROS_STATIC_PEERS and ROS_AUTOMATIC_DISCOVERY_RANGE. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="tlca_mpc_wifi" is_default_profile="true">
    <rtps>
      <!-- Receive by UDP only. ROS adds shared memory, where a process that dies can stall the others. -->
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
      <builtin>
        <discovery_config>
          <!-- The planners notice silence themselves. While DDS remembers a peer, plans flow again
               the moment the radio is back, with no new discovery over a link that is still bad. -->
          <leaseDuration><sec>60</sec><nanosec>0</nanosec></leaseDuration>
          <!-- A node that starts out of range has to wait for the next announcement.
               But each goes to 32 ports of every peer, so more would crowd the air. -->
          <leaseAnnouncement><sec>20</sec><nanosec>0</nanosec></leaseAnnouncement>
          <!-- Spread over 2.5 s, so that one fade does not cost a starting node all of them. -->
          <initialAnnouncements>
            <count>5</count>
            <period><sec>0</sec><nanosec>500000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
      <propertiesPolicy>
        <properties>
          <!-- What fits a frame of 1500 bytes. The remains of IP packets that lost a fragment
               fill a kernel buffer, which then refuses all fragments for up to 30 s. -->
          <property><name>fastdds.max_message_size</name><value>1472</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
