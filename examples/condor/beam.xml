<?xml version="1.0" encoding="UTF-8"?>
<!-- A light, stiff cantilever. In this folder, type:  pdfo-py run beam.xml
     Then change a weight and run it again: it starts from what beam.bin holds. -->
<configCONDOR>
  <varNames> width height </varNames>
  <startingPoint> 40 60 </startingPoint>

  <objectiveFunction>
    <executableFile> simulator.py </executableFile>
    <inputObjectiveFile> beam.in </inputObjectiveFile>
    <outputObjectiveFile> beam.out </outputObjectiveFile>
    <indexNames> mass deflection stress </indexNames>
    <aggregationFunction>
      <subAggregationFunction name="material"> mass </subAggregationFunction>
      <subAggregationFunction name="sag"> 0.5*deflection </subAggregationFunction>
    </aggregationFunction>
  </objectiveFunction>

  <constraints>
    <lowerBounds> 5 20 </lowerBounds>
    <upperBounds> 100 200 </upperBounds>
    <!-- 4*width - height >= 0 -->
    <linearInequalities> 4 -1 0 </linearInequalities>
    <!-- It names an output of the simulator, so it is a linked constraint. -->
    <nonLinearInequalities> 120 - stress </nonLinearInequalities>
  </constraints>

  <scalingFactor auto="1"/>
  <optimizationParameters rhoStart="0.1" rhoEnd="1e-5" maxIteration="200"/>
  <dataFiles binaryDatabaseFile="beam.bin" traceFile="beam-trace.bin"/>
  <resultFile> beam-result.txt </resultFile>
  <!-- manufacturing tolerances, in millimetres -->
  <sigmaVector> 0.5 0.5 </sigmaVector>
  <!-- for the simulator: newtons -->
  <userData> <load>2000</load> </userData>
</configCONDOR>
