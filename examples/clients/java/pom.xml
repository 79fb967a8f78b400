<?xml version="1.0" encoding="UTF-8"?>
<!--
  mvn -q compile exec:java -Dexec.args=HOST:PORT

  Needs protoc and gRPC's Java plugin for it, and PROTO_PATH set to the folder that holds lotwise/v1/*.proto.
  The versions are those of Debian 12, with whose packages the tests build this offline. In your own project take
  current ones, and keep protobuf.version at least that of your protoc.
-->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>example</groupId>
  <artifactId>lotwise-client</artifactId>
  <version>1.0</version>

  <properties>
    <grpc.version>1.41.3</grpc.version>
    <protobuf.version>3.21.12</protobuf.version>
    <grpc.plugin>/usr/bin/grpc_java_plugin</grpc.plugin>
    <protos>${project.build.directory}/proto</protos>
    <stubs>${project.build.directory}/generated-sources/protobuf</stubs>
    <exec.mainClass>example.Client</exec.mainClass>
    <exec.cleanupDaemonThreads>false</exec.cleanupDaemonThreads>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-netty</artifactId>
      <version>${grpc.version}</version>
    </dependency>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-protobuf</artifactId>
      <version>${grpc.version}</version>
    </dependency>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-stub</artifactId>
      <version>${grpc.version}</version>
    </dependency>
    <dependency>
      <groupId>com.google.protobuf</groupId>
      <artifactId>protobuf-java</artifactId>
      <version>${protobuf.version}</version>
    </dependency>
    <dependency>
      <!-- javax.annotation.Generated, which the stubs use -->
      <groupId>org.apache.geronimo.specs</groupId>
      <artifactId>geronimo-annotation_1.3_spec</artifactId>
      <version>1.3</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.10.1</version>
      </plugin>
      <plugin>
        <!-- Solution's objective and objective_value would both get a getObjectiveValue(), so a copy of the files
             renames the first. Only a field's number travels, so the server sees no difference.
             protoc 31 and later need no such step: they write getObjective2() and getObjectiveValue3(). -->
        <artifactId>maven-antrun-plugin</artifactId>
        <version>3.1.0</version>
        <executions>
          <execution>
            <id>copy-protos</id>
            <phase>initialize</phase>
            <goals>
              <goal>run</goal>
            </goals>
            <configuration>
              <target>
                <copy todir="${protos}/lotwise/v1" overwrite="true">
                  <fileset dir="${env.PROTO_PATH}/lotwise/v1" includes="*.proto"/>
                </copy>
                <replace file="${protos}/lotwise/v1/solution.proto" encoding="UTF-8"
                         token="Objective objective =" value="Objective objective_kind ="/>
                <pathconvert property="files" pathsep="${line.separator}">
                  <fileset dir="${protos}" includes="lotwise/v1/*.proto"/>
                </pathconvert>
                <echo file="${protos}/files.txt" message="${files}"/>
              </target>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.1.0</version>
        <executions>
          <execution>
            <id>generate-stubs</id>
            <phase>generate-sources</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>protoc</executable>
              <workingDirectory>${stubs}</workingDirectory>
              <sourceRoot>${stubs}</sourceRoot>
              <arguments>
                <argument>--proto_path=${protos}</argument>
                <argument>--plugin=protoc-gen-grpc-java=${grpc.plugin}</argument>
                <argument>--java_out=.</argument>
                <argument>--grpc-java_out=.</argument>
                <argument>@${protos}/files.txt</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
