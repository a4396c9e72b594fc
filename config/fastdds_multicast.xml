<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS over a radio that carries multicast, version 1. A drone sends each packet once, for all.
     The same file goes on every computer; docs/how-to/wifi.md says how. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!-- ROS gives a subscription the profile that has its topic's name. In the swarm /red, write /red/swarm/packets. -->
  <data_reader profile_name="/swarm/packets">
    <multicastLocatorList>
      <!-- With no port, each ROS domain uses its own. -->
      <locator><udpv4><address>239.255.84.76</address></udpv4></locator>
    </multicastLocatorList>
  </data_reader>
  <participant profile_name="tlca_mpc_multicast" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <!-- The planners notice silence themselves. While DDS remembers a peer, plans flow again
               the moment the radio is back, with no new discovery over a link that is still bad. -->
          <leaseDuration><sec>60</sec><nanosec>0</nanosec></leaseDuration>
          <!-- A node that starts out of range has to wait for the next announcement.
               But each also goes to every known node by itself, so more would crowd the air. -->
          <leaseAnnouncement><sec>10</sec><nanosec>0</nanosec></leaseAnnouncement>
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
