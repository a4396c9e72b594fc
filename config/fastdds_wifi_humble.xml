<?xml version="1.0" encoding="UTF-8"?>
<!-- fastdds_wifi.xml for ROS 2 Humble, which has no ROS_STATIC_PEERS, so the peers stand here.
     Copy it, put in your addresses, and use the same copy on every computer; docs/how-to/wifi.md says how. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <!-- How many ROS processes are sought on each computer. The default of 4 is too few. -->
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="tlca_mpc_wifi" is_default_profile="true">
    <rtps>
      <!-- No shared memory, where a process that dies can stall the others. -->
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
          <!-- One line for every computer of the swarm. -->
          <locator><udpv4><address>192.0.2.1</address></udpv4></locator>
          <locator><udpv4><address>192.0.2.2</address></udpv4></locator>
          <locator><udpv4><address>192.0.2.3</address></udpv4></locator>
        </initialPeersList>
        <!-- Naming a unicast locator, even an empty one, switches multicast off. -->
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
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
